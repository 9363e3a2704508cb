"""The default block updaters against the joint distribution of parameters and data."""

import numpy as np
import pytest
from scipy import special

from bayesx.base.compiled import Direct
from bayesx.inference.mcmc.block import FullConditional
from bayesx.inference.mcmc.hamiltonian import move_theta, move_whitened, visit
from bayesx.inference.mcmc.updaters import block_step
from bayesx.inference.mcmc.updaters.collapsed import ScaleUpdater
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from tests.inference.mcmc.exactness import (
    LIMIT,
    draws_of,
    geweke,
    tuned_chain,
    uniform_errors,
    with_priors,
    worst,
)
from tests.support import graph, model_of

MAPS = {
    "m": graph(5, [(1, 2), (2, 3), (3, 4), (4, 5), (1, 3)]),
    "isles": graph(5, [(1, 2), (2, 3)]),
}
DATA = {
    "y": [3, 2, 1, 0, 2, 4, 1, 0, 2],
    "x": [0, 9, 1, 2, 3, 4.5, 6, 7, 8],
    "z": [-1, 1, 0.5, -0.5, 1, -1, 0.2, 0.7, 0],
    "r": [1, 3, 2, 4, 5, 1, 2, 4, 5],
    "w": [1, 1, 0.5, 0.25, 0.5, 0.5, 0.25, 0.5, 0.25],
    "o": [0, 0, 0.2, -0.3, 0.1, 0, -0.2, 0.3, 0],
}
BYM = "r(spatial,map=m) + r(random)"
# terms, flat directions, blocks
MODELS = {
    "one block": (f"z + {BYM}", 2, [(1, 2, 3)]),
    "several blocks": (
        "x(psplinerw2,nrknots=5) + z*r(random,nofixed) + r(spatial,map=m)",
        2,
        [(1,), (2,), (3,)],
    ),
    "islands": ("r(spatial,map=isles) + x(rw1)", 1, [(1,), (2,)]),
}
ANCHORS = {
    "gaussian": lambda eta, y, w, scale: special.ndtr((eta - y) * np.sqrt(w / scale)),
    "poisson": lambda eta, y, w, scale: special.gammainc(w * y, w * np.exp(eta)),
}


def worst_error(family, name, prepare=lambda chain: None, sweeps=12_000, options="", **how):
    terms, anchors, groups = MODELS[name]
    model = model_of(f"y = o(offset) + {terms} weight w, family={family} {options}", DATA, MAPS)
    chain = tuned_chain(with_priors(model, 4, 1), groups, **how)
    prepare(chain)
    term_errors, eta, scale = geweke(chain, anchors, sweeps)
    uniforms = ANCHORS[family](eta, model.response[:anchors], model.weights[:anchors], scale)
    if model.family.estimation == "sampled":
        uniforms = np.c_[uniforms, special.gammainc(4, 1 / scale)]
    return worst(np.r_[term_errors, uniform_errors(uniforms)])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("family", ANCHORS)
def test_block_updaters_keep_the_joint_distribution(family, name):
    assert worst_error(family, name) < LIMIT


def with_scale_updater(chain):
    chain.residuals.collapsible = False
    chain.updaters.append(ScaleUpdater(chain.residuals, chain.states[0], np.random.default_rng(3)))


def test_the_scale_updater_keeps_the_joint_distribution():
    assert worst_error("gaussian", "several blocks", with_scale_updater) < LIMIT


@pytest.mark.slow
def test_a_known_scale_keeps_the_joint_distribution():
    assert worst_error("gaussian", "one block", options="constscale scale=0.7") < LIMIT


def drop_proposal_density(patch):
    draw = FittedProposal.draw
    patch.setattr(FittedProposal, "draw", lambda self, theta: (draw(self, theta)[0], 0.0))


def drop_determinant(patch):
    move_to = FullConditional.move_to

    def without(self, theta):
        moved = move_to(self, theta)
        self.log_volume = self._block.powers @ theta
        return moved

    patch.setattr(FullConditional, "move_to", without)


def interpreted(chain):
    """Python then runs the text that is otherwise compiled, and a fault can be put into it."""
    for updater in chain.blocks:
        updater._step = Direct(block_step.step, False)


def drop_remainder_from_the_variance_move(patch):
    def without(posterior, here, proposed, weights, margin):
        proposed.centre[:] = proposed.frame.whiten(posterior.linear)
        margin += here.remainder[0] - visit(posterior, proposed, weights, here.whitened)[1]
        return move_theta(posterior, here, proposed, weights, margin)

    return lambda chain: (patch.setattr(block_step, "move_theta", without), interpreted(chain))


def drop_energy_error(patch):
    def accept_all(posterior, here, current, trajectory):
        """One long step has an error that is large enough to be seen."""
        return 1e3 + move_whitened(posterior, here, current, (trajectory[0], 2.5, 1, 1e3))

    return lambda chain: (
        patch.setattr(block_step, "move_whitened", accept_all),
        interpreted(chain),
    )


def drop_penalties_from_the_scale(patch):
    def without(self):
        rate = 1 + self._data.residual_squares() / 2
        self.state.set_scale(rate / self.rng.standard_gamma(self._data.shape))

    def prepare(chain):
        with_scale_updater(chain)
        patch.setattr(ScaleUpdater, "step", without)

    return prepare


@pytest.mark.parametrize(
    ("family", "name", "fault"),
    [
        ("gaussian", "one block", drop_proposal_density),
        ("gaussian", "several blocks", drop_determinant),
        ("gaussian", "several blocks", drop_penalties_from_the_scale),
        ("poisson", "one block", drop_proposal_density),
        ("poisson", "one block", drop_remainder_from_the_variance_move),
        ("poisson", "one block", drop_energy_error),
    ],
)
def test_the_test_fails_when_a_term_is_dropped(family, name, fault, monkeypatch):
    assert worst_error(family, name, fault(monkeypatch) or (lambda chain: None), 12_000) > LIMIT


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_step_and_its_text_give_the_same_chain(name):
    terms, _, groups = MODELS[name]
    model = model_of(f"y = {terms}, family=poisson", DATA, MAPS)
    chains = [tuned_chain(model, groups, burnin=50) for _ in range(2)]
    interpreted(chains[1])
    assert all(updater._step.call is not block_step.step for updater in chains[0].blocks)
    first, second = (draws_of(chain, 20)[0] for chain in chains)
    assert np.ptp(first[:, 0]) > 0.1
    np.testing.assert_allclose(first, second, atol=1e-7)
