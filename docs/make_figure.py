"""Draw the README's figure from simulated data: python docs/make_figure.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import xspectra as xs


def main() -> None:
    soil = xs.tutorial.soil_library()
    clean = soil.spec.savgol(11, 2).spec.to_reflectance().spec.crop(1300, 2400)
    cube = xs.tutorial.scene(180, 210)

    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    figure, (left, middle, right) = plt.subplots(
        1, 3, figsize=(11.5, 3.3), width_ratios=(1.35, 1, 1.05), layout="constrained"
    )
    figure.get_layout_engine().set(wspace=0.06)
    clean[::8].spec.continuum_removal().spec.plot(left, hue="clay")
    soil.spec.savgol(21, 2, deriv=1).spec.snv().spec.kenstone(40, pc=2).plot(middle)
    cube.spec.naes(30, pc=5, seed=0).plot(right)
    right.set_axis_off()

    titles = ("Preprocess a library", "Pick calibration samples", "or pixels of a cube")
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set_title("")
        ax.set_title(title, loc="left", fontsize=10, fontweight="bold")
    figure.supxlabel("simulated data", x=0.995, ha="right", fontsize=7, color="0.4")
    figure.savefig(Path(__file__).with_name("overview.png"), dpi=130)


if __name__ == "__main__":
    main()
