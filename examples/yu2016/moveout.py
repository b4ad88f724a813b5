"""One source's picks, and the times that a result predicts for them."""

from media import COLOURS


def draw_fit(ax, result, source: str, t0: float) -> None:
    """Times count from `t0`. Each well's receivers are joined by a line."""
    receivers = result.project.receivers["receiver"]
    fit = result.project.picks.merge(result.residuals).query("source == @source")
    fit["number"] = fit["receiver"].map({name: i + 1 for i, name in enumerate(receivers)})
    for phase, picks in fit.groupby("phase"):
        time, colour = 1000 * (picks["time"] - t0), COLOURS[phase]
        ax.plot(picks["number"], time, "o", color=colour, mfc="none", ms=4)
        for _, well in picks.groupby(picks["receiver"].str[0]):
            ax.plot(well["number"], time[well.index] - 1000 * well["residual"], colour, lw=1)
        rms = 1000 * (picks["residual"] ** 2).mean() ** 0.5
        ax.plot([], [], colour, label=f"{phase}: {rms:.2f} ms")
    ax.set(xlabel="receiver", ylabel="time after the true origin (ms)")
    earliest, latest = ax.dataLim.intervaly
    ax.set_ylim(latest + 0.25 * (latest - earliest), earliest - 0.05 * (latest - earliest))
    style = {"fontsize": "small", "title_fontsize": "small", "columnspacing": 1, "handlelength": 1}
    title = "circles: picks; lines: model, with its RMS residual"
    ax.legend(frameon=False, loc="lower center", ncols=3, title=title, **style)
