"""Each proposer looks at a block of numbers in one way, and offers the layouts that fit."""
