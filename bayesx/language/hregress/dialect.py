"""What `help` and completion need to know of mcmcreg."""

from bayesx.base.options import Option
from bayesx.inference.mcmc.engine import MCMC
from bayesx.language.dialects import Dialect
from bayesx.language.hregress import terms
from bayesx.language.hregress.statements import HREGRESS_OPTIONS


class HregressDialect(Dialect):
    @property
    def options(self) -> tuple[Option, ...]:
        return HREGRESS_OPTIONS

    def has(self, type_name: str) -> bool:
        return type_name in terms.OPTIONS

    @property
    def types(self) -> dict[str, str]:
        return terms.DESCRIPTIONS

    def declared(self, type_name: str) -> tuple[Option, ...]:
        return terms.OPTIONS[type_name]


MCMCREG = HregressDialect("mcmcreg", MCMC)
