import math

import pytest

from tests.estimation.cases import simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import InputError
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.priors import Beta, Exponential, Gamma, InverseGamma, Normal, Uniform
from volserve.estimation.model.specification import Model

SAMPLE = from_returns(simulated())


def test_the_default_priors_are_the_documented_ones():
    assert make_plan(SAMPLE, Model("skew_ged", leverage=True)).priors == {
        "mu": Normal(math.log(SAMPLE.returns.var()), math.sqrt(20)),
        "phi": Beta(20, 1.5),
        "sigma": InverseGamma(2.5, 0.025),
        "rho": Uniform(-1, 1),
        "nu": Uniform(0, 4),
        "skew": Uniform(-5, 5),
    }
    assert make_plan(SAMPLE, Model("t")).priors["df"] == Exponential(0.1)


def test_a_given_prior_replaces_its_default_and_a_fixed_parameter_has_none():
    plan = make_plan(SAMPLE, priors={"sigma": Gamma(0.5, 0.5).as_dict()}, fixed={"mu": 0})
    assert plan.priors == {"phi": Beta(20, 1.5), "sigma": Gamma(0.5, 0.5)}
    assert [parameter.name for parameter in plan.free_parameters] == ["phi", "sigma"]


def test_draws_are_rounded_up_to_fill_every_chain():
    assert make_plan(SAMPLE, draws=100, chains=3).draws == 102


def test_a_seed_is_chosen_only_where_none_is_given():
    assert make_plan(SAMPLE, seed=0).seed == 0
    assert len({make_plan(SAMPLE).seed for _ in range(3)}) > 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "gibbs"}, "`method` must be one of"),
        ({"sampler": "nuts"}, "`sampler` must be one of marginal"),
        ({"method": "ml", "draws": 1000}, "`draws` has no meaning"),
        ({"method": "qml", "priors": {"phi": Beta(2, 2).as_dict()}}, "`priors` has no meaning"),
        (
            {"method": "qml", "model": Model("t")},
            "does not estimate t errors.*use mcmc with the sampler marginal or .*mixture.*, or ml",
        ),
        ({"method": "qml", "model": Model(leverage=True)}, "does not estimate normal errors with leverage"),
        ({"draws": 79}, "`draws` must be a whole number from 80"),
        ({"draws": 100.5}, "`draws`"),
        ({"chains": 0}, "`chains`"),
        ({"chains": True}, "`chains`"),
        ({"seed": -1}, "`seed`"),
        ({"seed": 2**53}, "`seed`"),
        ({"fixed": {"phi": 1}}, "`fixed.phi`"),
        ({"fixed": {"sigma": 0}}, "`fixed.sigma`"),
        ({"fixed": {"mu": math.nan}}, "`fixed.mu`"),
        ({"fixed": {"mu": "0"}}, "`fixed.mu`"),
        ({"fixed": {"df": 2}, "model": Model("t")}, "`fixed.df`"),
        ({"fixed": {"rho": 0}}, "`fixed` names 'rho', which this model does not have"),
        ({"priors": {"df": Exponential(1).as_dict()}}, "`priors` names 'df'"),
        ({"priors": {"phi": Beta(2, 2).as_dict()}, "fixed": {"phi": 0.9}}, "both `priors` and `fixed`"),
        ({"priors": {"phi": {"family": "beta", "a": -1, "b": 1}}}, "`priors.phi` is impossible: `a`"),
        ({"priors": {"sigma": Normal(0, 1).as_dict()}}, "takes the families inverse_gamma, gamma"),
        ({"priors": {"phi": Uniform(0, 2).as_dict()}}, "lies between -1 and 1"),
        ({"priors": {"phi": Normal(3, 0.1).as_dict()}}, "almost no mass"),
    ],
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        make_plan(SAMPLE, **options)


@pytest.mark.parametrize(("field", "value"), [("errors", "cauchy"), ("mean", "median"), ("leverage", "no")])
def test_an_unknown_model_is_refused(field, value):
    with pytest.raises(InputError, match=f"`{field}` must be"):
        Model(**{field: value})
