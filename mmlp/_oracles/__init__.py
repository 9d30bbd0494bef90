"""The searches that a policy runs once a round."""
