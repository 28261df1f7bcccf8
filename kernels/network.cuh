// The compact residual network of _core/network.py.
#pragma once
#include "common.cuh"

struct Edges { Span<Long> start, heavy; Span<int> head; };
struct Cells { Span<int> start, of_point, piece; };
