import gc
import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_THREAD_LIMIT="1", BAYESX_DEBUG="1")
for name in ("DISPLAY", "WAYLAND_DISPLAY"):
    os.environ.pop(name, None)
gc.set_threshold(200_000)  # as in the command: numba's objects make every collection slow

import pytest  # noqa: E402

from tests import extensions  # noqa: E402
from tests.support import Bench  # noqa: E402


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A session in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    bench = Bench()
    yield bench
    bench.session.console.close_log()


@pytest.fixture
def extended(monkeypatch):
    """The registries, with what tests/extensions.py adds to them."""
    extensions.register(monkeypatch)


_THINNED = {
    "test_distributional.py::test_every_family_recovers_a_truth": 8,
    "test_joint_families.py::test_families_under_their_default_scheme": 8,
    "test_joint_families.py::test_named_schemes": 6,
    "test_priors.py::test_priors_keep_the_joint_distribution": 11,
    "test_joint_dependence.py::test_priors_keep_the_joint_distribution": 9,
    "test_extensions.py::test_the_whole_way": 9,
    "test_reference.py::test_results_agree_with_the_original": 5,
    "test_mcmcreg.py::test_every_family_runs_and_writes_what_the_clients_read": 10,
    "test_families.py::test_every_family_has_weights_offsets_files_and_a_dic": 4,
    "test_weights.py::test_the_unit_of_precisions_is_immaterial": 4,
    "test_marginal.py::test_the_gradient_is_that_of_the_objective": 2,
    "test_nested.py::test_it_agrees_with_a_chain": 4,
    "test_mcmcreg.py::test_every_term_works_in_every_predictor": 7,
    "test_examples.py::test_examples_run_briefly": 3,
    "test_prior_choices.py::test_under_scaled_priors_no_unit_matters": 2,
    "test_joint_families.py::test_the_test_fails_when_a_term_is_dropped": 6,
    "test_joint_distribution.py::test_the_test_fails_when_a_term_is_dropped": 3,
    "test_joint_distribution.py::test_block_updaters_keep_the_joint_distribution": 3,
    "test_joint_takeover.py::test_whole_sweeps": 3,
    "test_joint_takeover.py::test_groups_one_by_one": 3,
    "test_distributional.py::test_the_test_fails_when_a_step_is_spoilt": 4,
    "test_weights.py::test_fractional_weights_do_without_latent_utilities": 2,
    "test_engine.py::test_hard_models_mix": 2,
    "test_priors.py::test_the_test_fails_when_a_term_is_dropped": 4,
    "test_exact_posteriors.py::test_gaussian_posterior": 2,
    "test_extensions.py::test_correlated_slopes_keep_the_joint_distribution": 2,
    "test_chains.py::test_a_broken_run_goes_on_to_the_same_draws": 3,
    "test_cycles.py::test_a_conditional_follows_the_other_predictor": 4,
    "test_hazards.py::test_the_sampler_has_the_posterior_of_importance_sampling": 3,
    "test_selection.py::test_bootstraps_pool_linear_and_smooth_forms": 2,
    "test_exact_posteriors.py::test_a_poisson_random_intercept": 3,
    "test_joint_takeover.py::test_the_test_fails_when_a_term_is_dropped": 3,
    "test_joint_dependence.py::test_the_test_fails_when_a_term_is_dropped": 2,
    "test_tilde.py::test_a_formula_of_the_manual_gives_the_draws_of_its_statement": 2,
    "test_distributional.py::test_the_further_steps_keep_it": 2,
    "test_cycles.py::test_constants_keep_it": 2,
    "test_cycles.py::test_draws_depend_neither_on_the_step_nor_on_a_pause": 2,
    "test_old_scripts.py::test_a_lesson_with_windows_paths_runs_unedited": 3,
    "test_after_the_fit.py::test_a_loaded_fit_predicts_what_was_fitted": 2,
    "test_weights.py::test_frequencies_equal_repeated_rows": 3,
    "test_terms.py::test_every_type_has_a_varying_form_files_and_a_plot": 2,
    "test_terms.py::test_every_family_takes_the_special_priors": 2,
    "test_quantiles.py::test_a_quantile_is_the_first_value_at_which_the_share_is_reached": 3,
    "test_mcmcreg_posteriors.py::test_centring_conditions_the_prior": 2,
}
"""Of these long lists, the default run takes one case in so many. `-m slow` takes the others."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for name, step in _THINNED.items():
        own = (x for x in items if f"{x.path.name}::{x.originalname}" == name)
        for position, item in enumerate([x for x in own if not x.get_closest_marker("slow")]):
            if position % step:
                item.add_marker(pytest.mark.slow)
