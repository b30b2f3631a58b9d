/** The query cache. */
@NullMarked
package dev.ballast.grpc.internal.stage.cache;

import org.jspecify.annotations.NullMarked;
