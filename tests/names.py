"""Names that must be shown as typed."""

NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "../../up",
    "金利デスク",
    "[red]<b>A&amp;B",
    "@SUM(A1)",
]
