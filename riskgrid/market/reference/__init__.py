"""Reference data: what each factor, index and issuer is."""
