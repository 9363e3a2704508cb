"""What a user is told beside a result. A plain string is a NOTE; these two weigh more."""


class Caution(str):
    """A NOTE that changes what the answer means. Python raises it as a warning."""


class Alarm(Caution):
    """A reason to doubt the answer, which is printed as a WARNING."""
