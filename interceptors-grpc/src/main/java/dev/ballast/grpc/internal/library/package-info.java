/** What the user's build has resolved, and what to say where that cannot work. */
@NullMarked
package dev.ballast.grpc.internal.library;

import org.jspecify.annotations.NullMarked;
