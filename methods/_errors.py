"""Every error that stepsmith raises on purpose."""


class StepsmithError(Exception):
    """Base of all stepsmith errors. The message is one sentence that names the cause."""


class InputError(StepsmithError, ValueError):
    """An argument or a file does not describe what it should."""


class SingularStencilError(InputError):
    """The order conditions of a stencil have no unique solution."""


class NotApplicableError(InputError):
    """The question has no answer for this method."""


class LimitError(InputError):
    """The input is beyond a stated limit, and is refused rather than left to hang."""


class CatalogError(InputError):
    """A record cannot be read or written."""


class UnknownMethodError(CatalogError, LookupError):
    """No stored method has this name."""


class VerificationError(StepsmithError):
    """A method does not have the properties that are claimed for it."""


class MissingExtraError(StepsmithError, ImportError):
    """An optional dependency is not installed."""
