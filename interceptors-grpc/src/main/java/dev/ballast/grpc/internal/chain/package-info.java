/** The default chain: its order, and its overrides for some methods. */
@NullMarked
package dev.ballast.grpc.internal.chain;

import org.jspecify.annotations.NullMarked;
