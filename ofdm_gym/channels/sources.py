import numpy as np
def recorded_gains(c,o):
    a=np.load(c) if isinstance(c,str) else np.asarray(c)
    return (abs(a)**2 if a.dtype.kind=='c' else a).astype(float)/o.get('noise_power',1)
def generated_gains(*a): ...
