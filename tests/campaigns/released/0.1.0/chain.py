def plain(record, setup):
    distance = record["surface_range"]
    elevation = (distance - distance.mean()).fillna(0).values
    return {"elevation": elevation, "flagged": distance.isnull().values, "hm0": 4 * elevation.std()}
