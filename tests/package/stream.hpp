#pragma once

#include <span>

int count_labels(const char* model, std::span<const float> samples);
