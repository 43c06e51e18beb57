"""What does a fleet earn from energy, capacity, regulation and reserve, under uncertainty? (Vejdan's chapter 5)"""
