"""What the readers of instrument files share."""
