"""What each example of the manual gives, by its command or by the last line of its script.

`prints` are parts of its output, in which ~x is any number within 10 % of x and spaces count as one. Where
the readings are synthetic, x is the value that they were made with. `writes` are files that it leaves.
"""

import re
from dataclasses import dataclass

import pytest

_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Output:
    prints: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()


def has(output, part):
    """Whether some place in the output reads like this part."""
    pieces = re.split(f"~{_NUMBER}", part)
    pattern = _NUMBER.join(re.escape(piece) for piece in pieces[::2])
    expected = pytest.approx([float(number) for number in pieces[1::2]], rel=0.1)
    places = re.finditer(pattern, " ".join(output.split()))
    return any([float(number) for number in place.groups()] == expected for place in places)


_SITE = ("T m²/d ~173", "S ~2e-4", "may be quoted")
_SITE_FILES = ("site/result.nc", "site/report.html", "site/fit.png")

OUTPUTS = {
    "wellposed new pumping site.toml": Output(("Wrote site.toml",), ("site.toml",)),
    "wellposed new slug slug.toml": Output(("Wrote slug.toml",), ("slug.toml",)),
    "wellposed new licence licence.toml": Output(writes=("licence.toml",)),
    "wellposed fit licence.toml": Output(("T m²/d ~240", "C = ~1.07e-6 d²/m⁵"), ("licence/steps.png",)),
    "wellposed yield licence": Output(("Drawdown at OB2 m",), ("licence/yield.png",)),
    "wellposed report licence": Output(writes=("licence/report.docx",)),
    "wellposed check site.toml": Output(("P25 25 m whole 15 1 to 240 min",), ("site-check/diagnostic.png",)),
    "wellposed fit site.toml --out site": Output(_SITE, _SITE_FILES),
    "wellposed fit site.toml --seed 1 --out site": Output(_SITE, _SITE_FILES),
    'print(wp.fit("site.toml", seed=1))': Output(_SITE),
    # Theis' formula gives a yield of 930 m³/d, and then a drawdown of 5.8 m.
    "wellposed yield site --available-drawdown 12 m --duration 20 yr": Output(("Yield m³/d ~930",)),
    "wellposed predict site --time 30 d --distance 200 m --rate 20 L/s": Output(("2592000.0,~5.8,",)),
    "wellposed design site --duration 1 d --duration 7 d --distance 10 m --distance 100 m": Output(
        ("duration 7 d, distance 10 m", "duration 1 d, distance 100 m", "Information is in nats")
    ),
    "wellposed compare site.toml --model confined --model leaky --seed 1": Output(
        ("- confined 0.", "T m²/d ~173")
    ),
    "wellposed batch site.toml slug.toml --out campaign --seed 1 --lm-only": Output(
        ("pumping-example confined done ~2e-3 ~2e-4", "slug-example confined done ~2e-5"),
        ("campaign/index.html", "campaign/slug-example/result.nc"),
    ),
    '    np.savetxt(f"{name}.csv"': Output(writes=("MW1.csv", "MW2.csv")),
    "wellposed check wells.csv": Output(
        ("3 slug tests found", "MW1-2 yes 500.5 s rising ~4 m ~0.5 m"),
        ("wells-tests.csv", "wells-check/records.png"),
    ),
    "wellposed batch wells.csv": Output(
        ("from 3 tests in 2 wells", "agree in 1 of 1"), ("site/report.html", "site/site.csv", "site/site.png")
    ),
    "shutil.copytree(": Output(writes=("piezometer_h30.txt", "piezometer_h90.txt")),
    # These are the figures that the tutorial quotes.
    "wellposed check korendijk.toml": Output(
        ("P30 30 m whole 34 0.1 to 830 min",), ("korendijk-check/diagnostic.png",)
    ),
    "wellposed fit korendijk.toml": Output(
        (
            "T m²/d ~410 ~300 to ~520 data 463 440 to 486",
            "S ~3.8e-4 ~2.2e-4 to ~6.5e-4 data 1.78e-4",
            "Heterogeneity ~75 %",
            "may be quoted, with one note",
            "note The model does not follow the readings",
        ),
        ("fit/report.html", "fit/fit.png"),
    ),
    "wellposed compare korendijk.toml": Output(("- confined ~0.63", "leaky ~0.17"), ("search/models.png",)),
    "wellposed yield search": Output(
        ("the well can give ~1410 m³/d", "could give ~1700 m³/d", "The pumped well was not read")
    ),
    "wellposed check north.toml": Output(("P25 25 m whole 4 1 to 90 min drawdown 23.5 to 121.6 cm",)),
    "wellposed check sheet.toml": Output(("whole 8 1 to 180 min drawdown 0.16 to 1.216 m",)),
    "wellposed check slug.toml": Output(("PO-05 pumped well whole", "(Solinst)")),
    "wellposed fit slug.toml --out slug": Output(("PO-05: confined", "T m²/s"), ("slug/report.html",)),
    "wellposed check example.toml": Output(("whole 8 1 to 180 min drawdown 0.235 to 1.372 m",)),
    "wellposed fit example.toml --lm-only": Output(("T m²/d ~173", "S ~2e-4")),
    "wellposed datasets": Output(("oude-korendijk pumping confined fetched",)),
    "wellposed check synthetic-savannah-river": Output(("101D 6 m 3.25 to 6.25 m 60 3 to 180 min",)),
    "shutil.copy(": Output(writes=("slug_PO-05_20160729_1600.csv",)),
    'print(ENTRIES["synthetic-savannah-river"].truth)': Output(("'well_loss': 980.0", "'T': 0.000461")),
    'wp.open_result(f"fits/': Output(writes=("report/result.nc", "report/report.html")),
    'print(wp.compare(record, ["confined", "sealed-aquitard"]': Output(("- sealed-aquitard ~1",)),
    'outlook.plot("map")': Output(
        ("Cooper-Jacob P2 ~1e-3 ~1e-3", "The limit at '250 m' most likely", "P2 10368000.0"), ("map.pdf",)
    ),
    'print(predict.sensitivities()["Sy"]': Output(("[[~0.053 ~0.108 ~0.52]", "'kappa': 0.5")),
    "print(wp.simulate(site))": Output(("above 100000.0 ~0.23",)),
    'print(wp.open_result("fit.nc").tree["posterior"])': Output(
        ("T m²/s ~4.61e-4", "identified True", "Group: /posterior"), ("corner.pdf", "fit.nc")
    ),
    "print(comparison.averaged())": Output(("favour 'leaky'", "T m^2/s ~5e-3", "c s ~8.64e7")),
    "print(result.do_not_quote, result.methods())": Output(
        ("The probability of '", "white noise", "amplitude_low", "16 records from 4 tests"),
        ("response.pdf", "corner.pdf", "table.tex", "references.bib"),
    ),
    "print(posterior.result(chains)": Output(("T m²/s ~5e-3", "diffusivity m²/s ~25", "terms of your own")),
    "print(arviz.summary(": Output(("T ~1e-3", "S ~1e-3")),
    "print(arviz_stats.summary(": Output(("ess_bulk", " T ", " S ")),
    'print(wp.load("example.toml").forcing.rates)': Output(("[ 60. 300. 1200. 5400.]", "[~0.00579]")),
}


def output_of(arguments):
    """For the arguments of `python`: -m and a command, or -c and a script."""
    line = " ".join(arguments[1:]) if arguments[0] == "-m" else arguments[1].splitlines()[-1]
    found = [output for start, output in OUTPUTS.items() if line.startswith(start)]
    assert len(found) == 1, f"say in example_outputs.py what this gives: {line}"
    return found[0]
