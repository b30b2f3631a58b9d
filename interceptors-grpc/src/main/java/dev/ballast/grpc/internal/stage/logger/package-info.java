/** The logger stage. */
@NullMarked
package dev.ballast.grpc.internal.stage.logger;

import org.jspecify.annotations.NullMarked;
