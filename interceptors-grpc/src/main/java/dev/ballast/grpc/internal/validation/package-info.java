/** The validation stage. */
@NullMarked
package dev.ballast.grpc.internal.validation;

import org.jspecify.annotations.NullMarked;
