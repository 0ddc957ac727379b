"""The experiments of Alirezazadeh, Correia and Alexandre (arXiv 2104.12710), run again."""
