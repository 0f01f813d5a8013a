"""Tables and plots from the measurements, which have one row for each experiment, table and method."""

import pandas as pd
from matplotlib.figure import Figure

from . import published
from .ranking import compare

OURS = ("Classy", "Rule List")


def _block(table):
    return f"```text\n{table.round(3).to_string(na_rep='–')}\n```"


def classy_section(results, comparable):
    """`comparable` names the tables that are the paper's own."""
    classy = results.query("experiment == 'gain' and method == 'normalized'").set_index("table")
    columns = {}
    for position, measure in enumerate(published.MEASURES):
        columns[measure] = classy[measure]
        if comparable:
            columns[f"paper_{measure}"] = pd.Series({name: published.FIGURES[name][position] for name in comparable})
    table = pd.DataFrame(columns).join(classy[["auc_gap", "seconds"]])
    table.loc["mean"] = table.mean()
    return ["## Classy", _block(table)]


def gain_section(results, folder):
    both = results.query("experiment == 'gain'").pivot(
        index="table", columns="method", values=["auc", "compression", "rules"]
    )
    margin = both.auc.normalized - both.auc.absolute
    correlation = both.compression.normalized.corr(both.auc.normalized)
    figure = Figure(figsize=(7, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot(both.compression.T, both.auc.T, color="0.8", zorder=0)
    for gain, marker in (("normalized", "o"), ("absolute", "x")):
        axes.scatter(both.compression[gain], both.auc[gain], marker=marker, label=f"{gain} gain")
    for name, row in both.iterrows():
        axes.annotate(
            name, (row.compression.normalized, row.auc.normalized), (4, 3), textcoords="offset points", size=7
        )
    axes.set(xlabel="Relative compression (lower is better)", ylabel="Test AUC")
    axes.legend()
    figure.savefig(folder / "gain.png", dpi=120)
    return [
        "## Normalized against absolute gain",
        f"Normalized gain has the better AUC on {(margin > 1e-9).sum()} of {len(margin)} tables, and ties on "
        f"{(margin.abs() <= 1e-9).sum()} (the paper: {published.NORMALIZED_WINS}). Relative compression and AUC "
        f"correlate at {correlation:.2f} (the paper: {published.COMPRESSION_CORRELATION}).",
        _block(both),
        "![Compression against AUC](gain.png)",
    ]


def support_section(results, folder):
    sweep = results.query("experiment == 'support'").astype({"method": float})
    lines, figure = (
        ["## Minimum support", "A dash marks a fit past the limit on candidates."],
        Figure((11, 7), layout="constrained"),
    )
    for axes, measure in zip(figure.subplots(2, 2).flat, ("candidates", "seconds", "compression", "auc"), strict=True):
        table = sweep.pivot(index="table", columns="method", values=measure).rename_axis(columns="support")
        for number, (name, row) in enumerate(table.iterrows()):
            axes.plot(row.index * 100, row, marker=".", linestyle=("-", "--", ":")[number // 10 % 3], label=name)
        scale = "log" if measure in ("candidates", "seconds") else "linear"
        axes.set(xscale="log", yscale=scale, xlabel="Minimum support (%)", ylabel=measure)
        lines += [f"### {measure}", _block(table)]
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(folder / "support.png", dpi=120)
    return [*lines, "![Minimum support](support.png)"]


def peers_section(results, folder):
    peers = results.query("experiment == 'peers'")
    lines, figure = (
        ["## Against peers", "A dash marks a peer that did not finish."],
        Figure((10, 7), layout="constrained"),
    )
    for axes, measure in zip(
        figure.subplots(2, 2).flat, ("auc", "accuracy", "balanced_accuracy", "conditions"), strict=True
    ):
        scores = peers.pivot(index="table", columns="method", values=measure).dropna(axis=1, how="all")
        lines += [f"### {measure}", _block(scores)]
        # Ranks need every cell: first the methods that did every table, then the tables that every method did.
        complete = [scores.dropna(axis=1), *([scores.dropna()] if scores.isna().any(axis=None) else [])]
        for number, part in enumerate(part for part in complete if len(part) > 1 and part.shape[1] > 2):
            p, ranks = compare(part, [name for name in OURS if name in part], measure != "conditions")
            lines += [f"{part.shape[1]} methods on {len(part)} tables. Friedman's test: p = {p:.2g}.", _block(ranks)]
            if number == 0:
                axes.barh(
                    ranks.index, ranks["mean rank"], color=["C0" if name in OURS else "0.7" for name in ranks.index]
                )
                axes.set(title=measure, xlabel=f"Mean rank on {len(part)} tables (1 is best)")
                axes.invert_yaxis()
    figure.savefig(folder / "peers.png", dpi=120)
    return [*lines, "![Mean ranks](peers.png)"]


def write(results, comparable, protocol, folder):
    sections = [gain_section(results, folder), support_section(results, folder), peers_section(results, folder)]
    lines = [
        "# The paper's experiments",
        protocol,
        *classy_section(results, comparable),
        *(x for s in sections for x in s),
    ]
    (folder / "report.md").write_text("\n\n".join(lines) + "\n", encoding="utf-8")
