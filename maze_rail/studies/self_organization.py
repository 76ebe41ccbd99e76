"""The experiment of Naldini et al.: self-organization against `central` and `fcfs`."""

from dataclasses import dataclass

import pandas as pd

from maze_rail.drawing.figures import panels, save_figure
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.run import plan, play_all
from maze_rail.evaluation.statistics import signed_rank_test
from maze_rail.inputs.errors import unknown
from maze_rail.report.tables import publish_table
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console
from maze_rail.settings.config import from_keywords

_DELAYS = {"weighted": "weighted_delay", "unweighted": "total_delay"}
_PAPERS_GAINS = {"central": (5, 4), "fcfs": (31, 28)}
_PAPERS_PROCESS = {
    "consensus_rate": 1.0,
    "repair_rate": 0.035,
    "optimal_rate": 0.903,
    "neighbourhood": 10.0,
}
_PROCESS = "rounds", "messages", "components", "regret", "gap", "rejected", "audits"


@dataclass
class Settings:
    corridor: str
    seeds: int
    first_seed: int
    selection: str
    period: int
    horizon: int
    lookahead: int
    effort: float
    workers: int | None
    output: str | None


def run(settings: Settings) -> None:
    name = settings.selection
    if name not in ("consensus", "dsa"):
        raise unknown("selection", name, ("consensus", "dsa"))
    loop = {key: getattr(settings, key) for key in ("period", "lookahead", "effort")} | {
        "audit": True
    }
    own = loop | {"generator": "cp-sat", "horizon": settings.horizon, "rounds": 1}
    keywords = {key: getattr(settings, key) for key in ("seeds", "first_seed", "workers")} | {
        "coordinators": [name, *_PAPERS_GAINS],
        "coordinator": {name: own, "central": loop},
        "corridors": [settings.corridor],
    }
    config, log = from_keywords("evaluate", EvaluateConfig, keywords), side_console()
    episodes = plan(config)
    folder = start_run("study/self-organization", settings.output, config)
    log.print(f"Saving results in {folder}")
    results = play_all(episodes, config, folder, log)

    columns = ["success", *_DELAYS.values(), "gap", "seconds"]
    means = results.groupby("coordinator", sort=False, as_index=False)[columns].mean()
    publish_table(means, "Means over the perturbations", folder, "means")
    (figure, axes), rows = panels(1, 2), []
    for panel, (baseline, papers) in zip(axes, _PAPERS_GAINS.items(), strict=True):
        for place, (kind, column) in enumerate(_DELAYS.items()):
            delays = results.pivot(index="seed", columns="coordinator", values=column)
            gains = 100 * (delays[baseline] - delays[name]) / delays[baseline].clip(lower=1)
            p = signed_rank_test(delays[name] - delays[baseline])
            counts = {"better": (gains > 0).sum(), "worse": (gains < 0).sum()}
            rows.append(
                {
                    "against": baseline,
                    "delay": kind,
                    "% less": gains.mean(),
                    **counts,
                    "Wilcoxon p": p,
                    "paper": papers[place],
                }
            )
            panel.boxplot(
                gains,
                positions=[place],
                tick_labels=[kind],
                widths=0.5,
                showmeans=True,
                meanprops={"marker": "D"},
            )
        panel.axhline(0, color="black", lw=0.8)
        panel.set(title=f"{name} against {baseline}", ylabel="less delay, %")
    publish_table(pd.DataFrame(rows), f"What {name} gains", folder, "gains")
    save_figure(figure, folder, "gains")

    process = results[results["coordinator"] == name][[*_PAPERS_PROCESS, *_PROCESS]].mean()
    table = pd.DataFrame({"ours": process, "paper": _PAPERS_PROCESS}, index=process.index)
    publish_table(
        table.reset_index(names="figure"), "The negotiation, per episode", folder, "process"
    )
