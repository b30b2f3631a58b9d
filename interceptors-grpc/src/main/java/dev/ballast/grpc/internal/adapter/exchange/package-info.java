/** What both adapters, and the stages that know gRPC's types, share. */
@NullMarked
package dev.ballast.grpc.internal.adapter.exchange;

import org.jspecify.annotations.NullMarked;
