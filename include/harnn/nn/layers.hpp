#pragma once

// Every built-in layer, and the network that holds them.

#include <harnn/nn/batch_norm.hpp>
#include <harnn/nn/bilstm.hpp>
#include <harnn/nn/convolution.hpp>
#include <harnn/nn/dense.hpp>
#include <harnn/nn/dense_connection.hpp>
#include <harnn/nn/dropout.hpp>
#include <harnn/nn/graph.hpp>
#include <harnn/nn/lstm.hpp>
#include <harnn/nn/network.hpp>
#include <harnn/nn/nonlinearities.hpp>
#include <harnn/nn/pooling.hpp>
#include <harnn/nn/reshape.hpp>
#include <harnn/nn/residual.hpp>
#include <harnn/nn/sequential.hpp>
