"""The script that draws every function of a fit from its result files."""

from collections.abc import Callable, Mapping
from pathlib import Path

from bayesx.results.report import Report


def graphics_script(
    results: Report, path: Callable[[str], Path], map_files: Mapping[int, str]
) -> str:
    """It runs on its own, or after the fit. `map_files` reads each map, by its outlines' id."""
    centre, bands = results.centre, "".join(f" {name}" for name in results.bounds)
    lines = ["% Draws the estimated functions. Run it with usefile, or as: bayesx THIS_FILE", ""]
    lines += ["dataset _dat", "map _map", "graph _g"]

    def quoted(name: str) -> str:
        return f'"{path(name).absolute()}"'

    for effect in results.effects:
        term, regions = effect.term, effect.term.shape.regions
        x, file = " ".join(term.covariates), quoted(f"{term.name}.res")
        read = f"_dat.infile{f', text={x}' * bool(term.labels)} using {file}"
        if term.view == "curve":
            style = "connect=l_dd_ linecolor=BGGGG " if bands else ""
            lines += [
                "",
                read,
                f'_g.plot {x} {centre}{bands}, {style}title="{effect.label}" '
                f"outfile={quoted(f'{term.name}.ps')} replace using _dat",
            ]
        elif term.view in ("surface", "sites"):
            axes = " ".join(name for name, _ in term.keys(term.points)[:2])
            lines += [
                "",
                read,
                f'_g.plotsurf {axes} {centre}, title="{effect.label}" '
                f"outfile={quoted(f'{term.name}.ps')} replace using _dat",
            ]
        elif regions and regions.outlines and map_files.get(id(regions.outlines)):
            lines += ["", read, f"_map.infile{map_files[id(regions.outlines)]}"]
            categories = results.levels.category_names if bands else []
            for column in [centre, *categories]:
                style = "color" if column == centre else "pcat"
                lines.append(
                    f'_g.drawmap {column} {x}, map=_map {style} title="{effect.label}, {column}" '
                    f"outfile={quoted(f'{term.name}_{column}.ps')} replace using _dat"
                )
        elif regions:
            lines += [
                "",
                f"% {effect.label} cannot be drawn: no file holds the outlines of its map",
            ]
    return "\n".join([*lines, "", "drop _dat _map _g", ""])
