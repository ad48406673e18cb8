"""The one error that Trueup shows to people."""


class Refusal(Exception):
    """A request that cannot be carried out. Its message names the cause in plain words.

    Every door shows it as it is: a command exits non-zero, a form shows it, the API returns it.
    """
