REFINEMENTS = (None,)


def check_size(*a):
    pass


refined = None
