"""The paper: K. Bergermann and F. Tudisco, "Core-periphery detection in multilayer networks".

=====================  ==============================================
``parameters``         Theorem 1 and the matrix M
``smooth_max``         the kernel (xᵢ^α + xⱼ^α)^(1/α) and its derivative
``pair_power``         the power that it takes for each pair
``gradients``          the objective f and both of its gradients
``iteration``          Algorithm 1
``anderson``           its acceleration for any store
``alternation``        its acceleration for a large one, by ``newton`` steps
``sweep``              Algorithm 2, for nodes and for layers
``multiplex``          the same authors' method for uncoupled layers
``block_model``        the refined core
``density``            how dense the core and the periphery are
``attribution``        where coreness and weight come from
=====================  ==============================================
"""
