"""Draw the README's figure from simulated data: python docs/make_figure.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import xspectra as xs


def main() -> None:
    soil = xs.tutorial.soil_library().spec.to_reflectance()
    cube = xs.tutorial.scene(180, 210).spec.drop_bands().spec.crop(450, 2400)
    as_seen = soil.drop_attrs(deep=False).spec.resample_fwhm(cube)  # as if opened as reflectance
    model = as_seen.spec.calibrate("clay", recipes=xs.Recipe().to_absorbance().savgol(9).snv())
    predicted = model.predict(cube)

    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    figure, (left, middle, right) = plt.subplots(
        1, 3, figsize=(11.5, 3.3), width_ratios=(1.35, 0.85, 1.2), layout="constrained"
    )
    figure.get_layout_engine().set(wspace=0.06)
    soil[::12].spec.plot(left, hue="clay")

    middle.plot(model.cv.observed, model.cv.predicted, ".", ms=3, color="#31688e")
    middle.axline((0, 0), slope=1, color="0.3", lw=0.8)
    middle.set(xlabel="clay (%)", ylabel="cross-validated (%)")
    middle.text(0.05, 0.9, f"RMSE {model.score()['rmse']:.1f} %", transform=middle.transAxes)

    flagged = predicted.outlier
    flagged.where(flagged).plot.imshow(ax=right, levels=[0, 2], colors="0.85", add_colorbar=False)
    predicted.clay.where(~flagged).plot.imshow(
        ax=right, center=False, robust=True, cbar_kwargs={"label": "clay (%); grey is flagged"}
    )
    right.set_aspect("equal")
    right.set_axis_off()

    titles = ("Open a library", "Calibrate", "Predict a map")
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set_title("")
        ax.set_title(title, loc="left", fontsize=10, fontweight="bold")
    figure.supxlabel("simulated data", x=0.995, ha="right", fontsize=7, color="0.4")
    figure.savefig(Path(__file__).with_name("overview.png"), dpi=130)


if __name__ == "__main__":
    main()
