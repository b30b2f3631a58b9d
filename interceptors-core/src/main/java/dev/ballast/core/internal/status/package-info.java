/** Groups of status codes that several stages judge by. */
@NullMarked
package dev.ballast.core.internal.status;

import org.jspecify.annotations.NullMarked;
