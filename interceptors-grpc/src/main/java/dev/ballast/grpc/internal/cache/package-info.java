/** The query cache. */
@NullMarked
package dev.ballast.grpc.internal.cache;

import org.jspecify.annotations.NullMarked;
