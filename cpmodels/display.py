class Displayed: pass
frame=None
