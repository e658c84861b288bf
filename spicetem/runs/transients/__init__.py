"""Where a run's firings come from: ngspice, a model that is fitted to it, or the cache."""
