/** Services that have no generated classes. */
@NullMarked
package dev.ballast.grpc.internal.descriptor;

import org.jspecify.annotations.NullMarked;
