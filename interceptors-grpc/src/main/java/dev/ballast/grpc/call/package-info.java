/** A call as users' functions see it, and the function that is an interceptor. */
@NullMarked
package dev.ballast.grpc.call;

import org.jspecify.annotations.NullMarked;
