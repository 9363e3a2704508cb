"""BYM2 (Riebler et al. 2016) and Leroux fields, which estimate how much neighbours are alike."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, widened
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option
from bayesx.base.stored import stored
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.links import LOGIT
from bayesx.model.priors.dependence import ShareComplexity
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.structures.areal import FieldAndNoise, Leroux, ScaledField
from bayesx.model.priors.supplied import Uniform
from bayesx.model.priors.walks import squared
from bayesx.model.terms.field import MAP, Neighbourhood, map_of, neighbourhood
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

RHO = Option("rho", "number", "Holds the spatial correlation at this value.", None, 0, 1, True)
CENTRED_PARTS = "in each of which the field has mean 0"
INDEPENDENT_PARTS = "which are independent"


@stored("effects and their field")
@frozen(eq=False)
class FieldAndNoiseBasis(CodeBasis):
    """The regions' effects are followed by the field in them, which no row sees directly."""

    def __call__(self, x: Floats) -> Sparse:
        return widened(super().__call__(x), 0, 2 * len(self.codes))

    def shown(self, coefficients: Floats) -> Floats:
        return coefficients[:, : len(self.codes)]


def graph_of(request: TermRequest, regions: RegionMap, parts_are: str) -> Neighbourhood:
    observed = np.isin(regions.codes, request.observed_values)
    graph = neighbourhood(request, regions.adjacency, observed, regions.names, parts_are)
    if graph.island.all():
        remedy = f"Use {request.covariate}(random), or a map whose regions touch."
        raise BayesXError("no region of the map has a neighbour", remedy)
    return graph


def scaled_field(graph: Neighbourhood) -> ScaledField:
    return ScaledField.of(squared(graph.increments.matrix), graph.parts)


def leroux(request: TermRequest, graph: Neighbourhood) -> tuple[Leroux, Hyperparameter]:
    laplacian = sparse.diags_array(graph.weights.sum(axis=1) * 1.0) - graph.weights
    rho = request.dependence("spatial correlation", "rho", 0.5, Uniform(), LOGIT)
    return Leroux(laplacian.tocsr()), rho


def _bym2(request: TermRequest) -> Term:
    regions, options = map_of(request), request.options
    field = scaled_field(graph_of(request, regions, CENTRED_PARTS))
    hyperprior = ShareComplexity.of(
        options["shareu"], options["sharealpha"], *field.distances_from_noise()
    )
    share = request.dependence("share", "share", 0.5, hyperprior, LOGIT)
    structure = FieldAndNoise(field.penalty, field.sums.shape[0])
    constraints = widened(field.sums, len(regions.codes), structure.size)
    prior = request.structured(structure, [share], constraints=constraints)
    basis = FieldAndNoiseBasis(regions.codes)
    return request.term(basis, prior, grid=regions.codes, regions=regions, keeps_level=True)


def _leroux(request: TermRequest) -> Term:
    regions = map_of(request)
    structure, rho = leroux(request, graph_of(request, regions, INDEPENDENT_PARTS))
    prior, basis = request.structured(structure, [rho]), CodeBasis(regions.codes)
    return request.term(basis, prior, grid=regions.codes, regions=regions, keeps_level=True)


BYM2 = TermType(
    "bym2",
    "The effect is a scaled ICAR field plus independent noise, with one sd and the "
    "field's share of the variance.",
    _bym2,
    (
        MAP,
        Option(
            "share",
            "number",
            "Holds the field's share of the variance at this value.",
            None,
            0,
            1,
            True,
        ),
        Option("shareu", "number", "Gives the large share of its PC prior.", 0.5, 0.001, 0.999),
        Option(
            "sharealpha",
            "number",
            "Gives the prior probability of a larger share than shareu.",
            1 / 3,
            0,
            1,
            True,
        ),
    ),
    "regions",
    has_level=False,
    is_original=False,
    has_one_variance=False,
    prior_options=("shareu", "sharealpha"),
)
LEROUX = TermType(
    "leroux",
    "The effect is Leroux's field, which lies between independent effects and an ICAR field.",
    _leroux,
    (MAP, RHO),
    "regions",
    has_level=False,
    is_original=False,
    has_one_variance=False,
)
