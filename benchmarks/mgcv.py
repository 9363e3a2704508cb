"""The REML fit alone, beside mgcv's bam(discrete=TRUE) where Rscript has mgcv. Best of five.

python benchmarks/mgcv.py [FOLDER WITH zambia.raw AND zambia.bnd]
"""

import shutil
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from scaling import ROOT

import bayesx
from bayesx.base.tasks import one_thread
from bayesx.inference.reml.engine import estimate
from bayesx.inference.reml.settings import RemlSettings

R = """suppressMessages(library(mgcv))
d <- read.table("d.raw", header=TRUE)
K <- as.matrix(read.table("penalty.raw")); codes <- scan("codes.raw", quiet=TRUE)
dimnames(K) <- list(codes, codes); d$r <- factor(d${region}, levels=codes)
d$g <- factor(d${region})
fit <- function() bam({formula} + s(r, bs="mrf", xt=list(penalty=K)), family={family}, data=d,
                      discrete=TRUE, drop.unused.levels=FALSE)
cat(min(replicate(5, system.time(fit())[["elapsed"]])))"""


def race(
    name: str, files: tuple[object, object], region: str, family: str, ours: str, theirs: str
) -> None:
    session = bayesx.Session()
    session.set_map("m", files[1])
    session.run(f"dataset d\nd.infile using {files[0]}\nremlreg r")
    session.run(f"r.regress {ours} + {region}(spatial,map=m), family={family} using d")
    model = session.fit("r")._results.model
    with one_thread():
        seconds = min(timeit.repeat(lambda: estimate(model, RemlSettings()), number=1))
    line = f"{name:8} bayesx {seconds:.3f} s"
    if shutil.which("Rscript"):
        field = next(term for term in model.predictors[0].terms if term.regions)
        with tempfile.TemporaryDirectory() as folder:
            shutil.copy(files[0], Path(folder, "d.raw"))
            np.savetxt(Path(folder, "penalty.raw"), field.prior.penalty.toarray())
            np.savetxt(Path(folder, "codes.raw"), field.points)
            script = R.format(region=region, family=family, formula=theirs)
            done = subprocess.run(
                ["Rscript", "-"], input=script, cwd=folder, capture_output=True, text=True
            )
        line += f"   mgcv {done.stdout} s" if done.returncode == 0 else f"   {done.stderr.strip()}"
    print(line, flush=True)


if __name__ == "__main__":
    oral = ROOT / "examples/data/oral.raw", "germany_districts"
    race("oral", oral, "region", "poisson", "cases = logexp(offset)", "cases ~ offset(logexp)")
    for folder in sys.argv[1:]:
        linear = "rcw + edu1 + edu2 + tpr + sex"
        race(
            "Zambia",
            (Path(folder, "zambia.raw"), Path(folder, "zambia.bnd")),
            "district",
            "gaussian",
            f"hazstd = {linear} + bmi(psplinerw2) + agc(psplinerw2) + district(random)",
            f'hazstd ~ {linear} + s(bmi, bs="ps", k=22) + s(agc, bs="ps", k=22) + s(g, bs="re")',
        )
