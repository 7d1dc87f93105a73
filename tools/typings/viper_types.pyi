# Viper's pointer types as a type checker should see them: the buffers that kernels are given.
from array import array
from typing import TypeAlias

ptr8: TypeAlias = bytearray
ptr16: TypeAlias = array[int]
ptr32: TypeAlias = array[int]
