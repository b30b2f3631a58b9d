/** A caller's text, made safe to repeat. */
@NullMarked
package dev.ballast.grpc.internal.text;

import org.jspecify.annotations.NullMarked;
