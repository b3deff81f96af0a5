"""The paper's construction of one level's prolongators, a file a step."""
