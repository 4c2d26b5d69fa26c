"""Why a stored run has its figures, and what would change them."""
