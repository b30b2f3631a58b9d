/** The logger stage. */
@NullMarked
package dev.ballast.grpc.internal.logger;

import org.jspecify.annotations.NullMarked;
