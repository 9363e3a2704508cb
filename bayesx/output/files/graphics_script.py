"""The script that draws every function of a fit from its result files."""

from collections.abc import Callable, Mapping
from pathlib import Path

from bayesx.base.options import Options
from bayesx.language.script import LINE_BY_LINE
from bayesx.output.results import Results

_READ_AGAIN_WITH = ("format", "region", "layer", "contiguity", "snap", "coordinates")


def script_path(path: Path) -> str | None:
    """Returns the full or relative path in quotes, or None if neither can be typed."""
    spellings = [path.absolute().as_posix()]
    if path.absolute().is_relative_to(Path.cwd()):
        spellings.append(f"./{path.absolute().relative_to(Path.cwd()).as_posix()}")
    return next((f'"{text}"' for text in spellings if not set(text) & set('"\\\n\r')), None)


def map_source(path: Path, options: Options) -> str:
    """Returns what follows `infile` to read a map again, or nothing if the path cannot be typed."""
    if (file := script_path(path)) is None:
        return ""
    given = [f'{name}="{options[name]}"' for name in _READ_AGAIN_WITH if name in options.given]
    return f", {' '.join(given)} using {file}" if given else f" using {file}"


def graphics_script(
    results: Results, path: Callable[[str], Path], map_files: Mapping[int, str]
) -> str:
    """The script runs alone or after the fit. `map_files` has each `map_source` by outlines' id."""
    centre, bands = results.centre, "".join(f" {name}" for name in results.bounds)
    lines = [
        LINE_BY_LINE,
        "% Draws the estimated functions. Run it with usefile, or as: bayesx THIS_FILE",
        "",
    ]
    if script_path(path("graphics.prg")) is None:
        lines.append("% Nothing is drawn: no statement can name a path with a quote or backslash.")
        return "\n".join([*lines, ""])
    lines += ["dataset _dat", "map _map", "graph _g"]

    def quoted(name: str) -> str | None:
        return script_path(path(name))

    for effect in results.effects:
        term, regions, stem = effect.term, effect.term.regions, results.stem(effect)
        title = " ".join(effect.label.replace('"', "'").split())
        x, file = " ".join(term.covariates), quoted(f"{stem}.res")
        read = f"_dat.infile, text={x} using {file}" if term.labels else f"_dat.infile using {file}"
        if term.domain in ("series", "spacetime"):
            method = "drawmap" if regions and regions.outlines else "plotnonp"
            lines += [
                "",
                f"% {effect.label} has panels: use {method} {results.numbers[effect]}",
            ]
        elif term.domain == "line":
            style = "connect=l_dd_ linecolor=BGGGG " if bands else ""
            lines += [
                "",
                read,
                f'_g.plot {x} {centre}{bands}, {style}title="{title}" '
                f"outfile={quoted(f'{stem}.ps')} replace using _dat",
            ]
        elif term.domain in ("plane", "sites"):
            axes = " ".join(name for name, _ in term.keys(term.points)[:2])
            lines += [
                "",
                read,
                f'_g.plotsurf {axes} {centre}, title="{title}" '
                f"outfile={quoted(f'{stem}.ps')} replace using _dat",
            ]
        elif regions and regions.outlines and map_files.get(id(regions.outlines)):
            lines += ["", read, f"_map.infile{map_files[id(regions.outlines)]}"]
            categories = results.fit.levels.category_names if bands else []
            for column in [centre, *categories]:
                style = "" if column == centre else " pcat"
                lines.append(
                    f'_g.drawmap {column} {x}, map=_map{style} title="{title}, {column}" '
                    f"outfile={quoted(f'{stem}_{column}.ps')} replace using _dat"
                )
        elif regions:
            lines += [
                "",
                f"% {effect.label} cannot be drawn: no file holds the outlines of its map",
            ]
    return "\n".join([*lines, "", "drop _dat _map _g", ""])
