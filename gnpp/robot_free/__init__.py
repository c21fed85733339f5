"""Problems without robots: the user's own continuous variables, and constraints that facts switch on."""
