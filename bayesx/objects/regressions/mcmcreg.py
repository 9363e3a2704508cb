"""mcmcreg objects: distributional and multilevel regression, with one statement to an equation."""

from dataclasses import replace

from bayesx.base.errors import BayesXError
from bayesx.data.layout import Layout
from bayesx.data.reading import read_table
from bayesx.data.table import Table
from bayesx.language.hregress import families, terms
from bayesx.language.hregress.dialect import MCMCREG
from bayesx.language.hregress.specifying import specified
from bayesx.language.hregress.statements import ClosedModel, Hregress, OpenModel
from bayesx.model.categories import with_implied_type
from bayesx.model.formula import TermSpec
from bayesx.objects.base import Request, Workspace, method
from bayesx.objects.regressions.refitting import RefittingRegression
from bayesx.objects.regressions.regression import FORMULA
from bayesx.posterior.fit import FittedModel


class McmcReg(RefittingRegression):
    """Distributional, quantile and multilevel regression by MCMC, one equation at a time."""

    kind = "mcmcreg"
    dialect = MCMCREG
    idle_methods = ("survival", "plotsurvival")
    fitting_method = "hregress"

    def __init__(self, name: str, workspace: Workspace) -> None:
        super().__init__(name, workspace)
        self._open = OpenModel()

    def contents(self) -> str:
        waiting = self._open.equations
        return f"an open model of family={waiting[0].family}" if waiting else super().contents()

    def unfinished(self) -> str:
        if not self._open.waiting:
            return ""
        left = f"{self._open.waiting}. Write the family's closing equation last."
        return f"a model of {self.name} was never closed, and not fitted: {left}"

    @method(FORMULA, condition=True, using="dataset", options=MCMCREG.options)
    def hregress(self, request: Request) -> None:
        """Adds the equation of one parameter or random effect. The last one fits the model."""
        notes: list[str] = []
        try:
            statement = self._statement(request)
        except BayesXError:
            response = request.call.equations[0].response.text
            self._open.failure = f"{request.options['equationtype']} of {response}"
            raise
        try:
            model = self._open.add(statement, notes)
        finally:
            self._tell(notes)
        if model:
            self._fit(model)
        else:
            self.console.note(f"the equation for {statement.title} waits for the model's last one")

    def _statement(self, request: Request) -> Hregress:
        call, options, table = request.call, request.options, self.dataset(request)
        families.check_name(options.word("family"))
        (equation,), sources = call.equations, self.sources()
        specs = [terms.checked(with_implied_type(spec, table)) for spec in equation.terms]
        named = (word for spec in specs if spec.label != "const" for word in spec.variables)
        table.select([equation.response, *named, *filter(None, [call.weight])])
        assert call.target.span is not None
        tables = dict(sources.tables)
        return Hregress(
            equation.response,
            tuple(self._with_knots(spec, tables) for spec in specs),
            call.weight,
            options,
            table,
            request.chosen(table),
            replace(sources, tables=tables),
            self.files.prefix,
            call.target.span.source.text,
            families.equation_type(options["family"], options.word("equationtype")),
        )

    def _with_knots(self, spec: TermSpec, tables: dict[str, Table]) -> TermSpec:
        """Reads the file that `knotpath` names, as one more of the tables."""
        if not spec.options.values.get("knotpath"):
            return spec
        path = self.workspace.paths.for_reading(spec.options.word("knotpath"))
        tables[str(path)] = read_table(path, Layout())
        spec.options.values["knotdata"] = str(path)
        return spec

    def _fit(self, model: ClosedModel) -> None:
        notes: list[str] = []
        try:
            asked, table, layout = specified(model, notes)
        finally:
            self._tell(notes)

        def keep(fitted: FittedModel) -> None:
            fitted.layout, fitted.notes = layout, [*notes, *fitted.notes]
            prefixes = [each.prefix for each in model.statements]
            self.elsewhere = {k: own for k, own in enumerate(prefixes) if own != prefixes[-1]}

        self.fit(asked, table, keep)
