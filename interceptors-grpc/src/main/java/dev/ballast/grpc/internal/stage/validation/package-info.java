/** The validation stage. */
@NullMarked
package dev.ballast.grpc.internal.stage.validation;

import org.jspecify.annotations.NullMarked;
