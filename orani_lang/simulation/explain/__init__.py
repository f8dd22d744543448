"""Why a result is what it is: the equation behind it, and what each term contributes."""
