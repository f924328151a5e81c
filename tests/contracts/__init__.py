"""What each internal part promises the others, checked against every plan of small problems."""
