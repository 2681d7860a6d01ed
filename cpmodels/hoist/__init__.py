"""The robust cyclic hoist line of Che, Feng, Chen and Chu (2015)."""
